"""The codes in R's serialisation format ("R Internals", section 1.8). All numbers are big-endian."""

# An item begins with an integer, whose lowest byte is one of these.
SYMBOL, PAIRLIST, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, STRING, LOGICAL = range(1, 11)
INTEGER, DOUBLE, COMPLEX, CHARACTER, DOTS = range(13, 18)
LIST, EXPRESSION, BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
COMPACT, PAIRLIST_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES = range(238, 241)
REPEAT, FIRST_OF_REPEATS = 243, 244
PERSISTENT, PACKAGE, NAMESPACE = range(247, 250)
NIL, REFERENCE = 254, 255
# NULL, the standard environments, and the marks of a missing argument and an unbound name.
WITHOUT_CONTENT = frozenset({241, 242, 250, 251, 252, 253, NIL})

HAS_CLASS, HAS_ATTRIBUTES, HAS_TAG = 0x100, 0x200, 0x400
IS_LATIN_1, IS_UTF_8, IS_S4, IS_ASCII = 0x4000, 0x8000, 0x10000, 0x40000

NA_INTEGER = -(2**31)
NULL_SLOT = "\x01NULL\x01"  # the symbol that represents NULL in a slot
