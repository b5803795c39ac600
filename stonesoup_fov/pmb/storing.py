def stored(a):
    return a


def restored(a):
    return a
