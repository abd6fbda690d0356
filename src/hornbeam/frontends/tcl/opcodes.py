"""The stack effects of Tcl 8.6's regular opcodes. `translate.py` spells out the others."""

import re
from functools import cache


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _table(groups: dict[int, str]) -> dict[str, int]:
    return {name: count for count, names in groups.items() for name in names.split()}


# How many values each pops. It pushes one, unless it is in WITHOUT_RESULT.
ON_VALUES = _table(
    {
        0: """pushResult pushReturnCode pushReturnOpts coroName currentNamespace infoLevelNumber
            tclooSelf clockRead""",
        1: """uplus uminus bitnot not tryCvtToNumeric numericType strlen strclass strrangeImm
            strcaseUpper strcaseLower strcaseTitle listLength listIndexImm listRangeImm verifyDict
            evalStk exprStk yield yieldToInvoke infoLevelArgs resolveCmd originCmd tclooClass
            tclooNamespace tclooIsObject""",
        2: """add sub mult div mod expon lshift rshift bitand bitor bitxor land lor eq neq lt gt le
            ge streq strneq strcmp strindex strmatch strfind strrfind strtrim strtrimLeft
            strtrimRight regexp listIndex listIn listNotIn listConcat dictExpand""",
        3: "strmap strrange lsetList",
        4: "strreplace",
    }
)
# These pop so many more than their first immediate operand says.
COUNTED = _table(
    {
        0: "strcat concatStk list lindexMulti lsetFlat tclooNext tclooNextClass",
        1: "dictGet dictExists",
    }
)
# The first value that these pop is the name of a variable.
ON_NAMES = _table(
    {
        1: "loadStk existStk unsetStk incrStkImm arrayExistsStk arrayMakeStk",
        2: """storeStk incrStk appendStk lappendStk lappendListStk loadArrayStk existArrayStk
            unsetArrayStk incrArrayStkImm""",
        3: """storeArrayStk incrArrayStk appendArrayStk lappendArrayStk lappendListArrayStk
            dictRecombineStk""",
    }
)
# These have a local variable as an immediate operand, and `ir.by_value` applies to the scalars'.
ON_SCALARS = _table(
    {
        0: "load exist unset incrImm",
        1: "store incr append lappend lappendList dictIncrImm",
        2: "dictAppend dictLappend",
    }
)
COUNTED_ON_SCALARS = _table({0: "dictUnset", 1: "dictSet"})
ON_CELLS = _table(
    {
        0: "arrayExistsImm arrayMakeImm",
        1: "loadArray existArray unsetArray incrArrayImm variable",
        2: "storeArray incrArray appendArray lappendArray lappendListArray dictRecombineImm",
    }
)
POPS = ON_VALUES | ON_NAMES | ON_SCALARS | ON_CELLS
BY_VALUE = frozenset(name.removesuffix("Imm") for name in ON_SCALARS | COUNTED_ON_SCALARS)
WITHOUT_RESULT = _names(
    """verifyDict unset unsetStk unsetArray unsetArrayStk arrayMakeStk arrayMakeImm variable
    dictRecombineStk dictRecombineImm"""
)

# These cannot fail and change nothing, so they may go if their result is not used.
REMOVABLE = _names(
    """copy eq neq lt gt le ge streq strneq strcmp strlen strcat concatStk list strmatch strfind
    strrfind strtrim strtrimLeft strtrimRight strmap strclass strrangeImm strcaseUpper strcaseLower
    strcaseTitle numericType isBoolean dictExists pushResult pushReturnCode pushReturnOpts coroName
    currentNamespace infoLevelNumber clockRead resolveCmd foreachStep foreachMore foreachItem
    lmapCollect dictNext dictKey dictValue dictDone"""
)
# These run code, which may raise `break` or `continue`.
MAY_BREAK = _names(
    "invoke evalStk exprStk returnStk resume reraise yieldToInvoke tclooNext tclooNextClass"
)


@cache
def plain_name(opcode: str) -> str:
    """Drop what only tells how the operands are encoded: `incrScalar1Imm` is `incrImm`."""
    return re.sub("Scalar|[14]", "", opcode)
