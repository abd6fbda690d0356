"""What the name in a call may stand for, and what is known of Tcl's own commands."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from hornbeam.frontends.tcl.bytecode import built_in_commands
from hornbeam.frontends.tcl.ir import Call
from hornbeam.frontends.tcl.script import Script, namespace_of, qualified, tail_of
from hornbeam.frontends.tcl.words import COMPUTED


def _names(text: str) -> list[str]:
    """In these lists `dict:keys,size` is short for `tcl::dict::keys tcl::dict::size`."""
    groups = (group.rpartition(":") for group in text.split())
    return [
        f"tcl::{prefix}::{name}" if prefix else name
        for prefix, _, names in groups
        for name in names.split(",")
    ]


# These run no script and touch no variable, save as the other tables here say.
_BY_RESULT = {
    "int&boolean": """mathfunc:bool string:equal,match,is dict:exists array:exists eof fblocked
        info:exists,complete namespace:exists chan:eof,blocked
        file:exists,isdirectory,isfile,readable,writable,executable,owned""",
    "int": """mathfunc:int,wide llength tell dict:size array:size binary:scan chan:tell
        string:length,bytelength,compare,first,last,wordstart,wordend file:size,mtime,atime
        clock:clicks,seconds,milliseconds,microseconds info:cmdcount""",
    "entier": "mathfunc:entier,round,isqrt",
    "double": """mathfunc:acos,asin,atan,atan2,ceil,cos,cosh,double,exp,floor,fmod,hypot,log,log10
        mathfunc:pow,rand,sin,sinh,sqrt,srand,tan,tanh""",
    "numeric": "mathfunc:abs,max,min",
    "string": """concat error format join lindex linsert list lrange lrepeat lreplace lreverse
        lsearch lsort split regexp regsub scan throw pid pwd cd glob exec exit open close read gets
        puts flush seek fconfigure chan:close,read,gets,puts,flush,seek,configure,names
        string:cat,index,map,range,repeat,replace,reverse,tolower,totitle,toupper,trim,trimleft
        string:trimright dict:create,get,keys,merge,remove,replace,values,info
        array:get,names,set,unset binary:format,encode,decode binary::encode:base64,hex,uuencode
        binary::decode:base64,hex,uuencode clock:add,format,scan
        encoding:convertfrom,convertto,names,system
        file:dirname,extension,join,nativename,normalize,pathtype,rootname,separator,split,tail
        file:type,copy,delete,mkdir,rename,attributes,readlink
        info:args,body,commands,procs,level,script,patchlevel,tclversion,hostname,nameofexecutable
        namespace:children,code,current,origin,parent,qualifiers,tail""",
}
RESULTS = {name: type for type, names in _BY_RESULT.items() for name in _names(names)}
# A channel may be made of Tcl procedures.
USES_CHANNEL = frozenset(
    _names(
        """close eof exec fblocked fconfigure flush gets puts read seek tell
        chan:close,eof,blocked,configure,flush,gets,puts,read,seek,tell"""
    )
)
# Which arguments name variables, counted after any switches.
NAMES_VARIABLES = {
    **dict.fromkeys(_names("regexp scan binary:scan"), slice(2, None)),
    **dict.fromkeys(_names("gets chan:gets"), slice(1, None)),
    **dict.fromkeys(_names("array:exists,size,get,names,set,unset info:exists"), slice(0, 1)),
    "regsub": slice(3, None),
}
ONLY_READS = frozenset(_names("array:exists,size,get,names info:exists"))
# What to call the effect of a command that is not in RESULTS. Any of them may do anything.
_BY_EFFECT = {
    "upvar": "upvar",
    "uplevel": "uplevel tailcall",
    "global": "global variable namespace:upvar",
    "trace": "trace",
    "eval": """eval apply source subst expr if while for foreach lmap switch time after update
        vwait namespace:eval,inscope dict:for,map,filter,with,update""",
    "catch": "catch try",
    "coroutine": "coroutine yield yieldto",
    "redefinition": "proc rename interp namespace:import,forget,delete,path,ensemble",
}
EFFECTS = {name: kind for kind, names in _BY_EFFECT.items() for name in _names(names)}


def _any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    """Only a pattern's ends are kept, so that matching takes linear time."""
    pieces = ([re.escape(piece) for piece in each.split(COMPUTED)] for each in patterns)
    ends = (each[0] if len(each) == 1 else f"{each[0]}.*{each[-1]}" for each in pieces)
    return re.compile("|".join(ends) or "(?!)", re.DOTALL)


def replaced_names(script: Script) -> set[str]:
    """Add to the names that the script replaces those that its imports may bring in."""
    known = {each.name for each in script.definitions} | built_in_commands()
    known |= {name for name in script.replaced if COMPUTED not in tail_of(name)}
    replaced = set(script.replaced)
    for namespace, pattern in script.imports:
        # The global namespace is searched anyway.
        sources = [
            each for each in filter(_any_of([pattern]).fullmatch, known) if namespace_of(each)
        ]
        if COMPUTED not in tail_of(pattern):
            sources.append(pattern)
        replaced |= {
            f"{namespace}::{tail_of(name)}"
            for name in sources
            if namespace_of(name) != namespace
            and (name not in built_in_commands() or pattern[0] == ":")
        }
    return replaced


def shadowed_names(script: Script, replaced: set[str]) -> list[str]:
    """The names whose calls the compiler must leave as calls."""
    names = {each.name for each in script.definitions} | replaced
    tails = {tail_of(name) for name in names if COMPUTED in name}
    names |= {name for name in built_in_commands() if name[2:] in tails}
    return sorted(name for name in names if COMPUTED not in name)


class Commands:
    """Which definition is in force depends on when a call runs, so every candidate counts."""

    def __init__(self, procedures: Sequence[str], replaced: set[str]) -> None:
        self._procedures = defaultdict[str, list[int]](list)
        for number, name in enumerate(procedures):
            self._procedures[name].append(number)
        named = {name for name in replaced if COMPUTED not in tail_of(name)}
        self._exact = {name for name in named if COMPUTED not in name}
        self._named, self._nameless = _any_of(named - self._exact), _any_of(replaced - named)
        self._means_what_it_says = "::proc" not in self._exact and "::proc" not in self._procedures

    def resolve(
        self, words: tuple[str | None, ...], namespace: str
    ) -> tuple[Call, tuple[str | None, ...]]:
        """Return also the arguments, of which an ensemble's subcommand is not one."""
        if words[0] is None:
            return Call(is_unknown=True), words[1:]
        names = dict.fromkeys(qualified(words[0], each) for each in (namespace, ""))
        procedures = tuple(number for name in names for number in self._procedures.get(name, ()))
        built_in = [
            name[2:] for name in names if name in built_in_commands() or name[2:] in RESULTS
        ]
        is_replaced = any(name in self._exact or self._named.fullmatch(name) for name in names)
        if procedures:
            is_replaced |= any(map(self._nameless.fullmatch, names)) or not self._means_what_it_says
        if is_replaced or len(built_in) > 1 or not (procedures or built_in):
            return Call(is_unknown=True), words[1:]
        if not procedures and len(words) > 1:
            # A safe interpreter lacks some ensembles, so it has left their calls as they were.
            subcommand = f"tcl::{built_in[0]}::{words[1]}"
            if subcommand in RESULTS or subcommand in EFFECTS:
                return self.resolve((f"::{subcommand}", *words[2:]), namespace)
        return Call(procedures, "".join(built_in)), words[1:]
