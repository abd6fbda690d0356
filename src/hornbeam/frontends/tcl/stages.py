"""The stages in order. Each is computed when it is first asked for."""

from functools import cached_property

from hornbeam.frontends.tcl import commands, effects, optimise, values
from hornbeam.frontends.tcl.bytecode import Bytecode, compile_all
from hornbeam.frontends.tcl.ir import Procedure
from hornbeam.frontends.tcl.script import Skipped, read_script
from hornbeam.frontends.tcl.stack import Untranslatable
from hornbeam.frontends.tcl.translate import translate
from hornbeam.limits import with_room_to_recurse


class Stages:
    def __init__(self, path: str) -> None:
        with with_room_to_recurse:
            self._script = script = read_script(path)
        self._replaced = commands.replaced_names(script)
        self.skipped = list(script.skipped)
        self.bytecode: list[Bytecode] = []
        self._translated: list[Procedure] = []
        shadowed = commands.shadowed_names(script, self._replaced)
        for compiled in compile_all(path, script.definitions, shadowed):
            if isinstance(compiled, Skipped):
                self._skip(compiled)
                continue
            try:
                self._translated.append(translate(compiled))
                self.bytecode.append(compiled)
            except Untranslatable as refusal:
                self._skip(
                    Skipped(compiled.definition.name, compiled.definition.line, *refusal.args)
                )
        self.skipped.sort(key=lambda each: each.line)

    def _skip(self, procedure: Skipped) -> None:
        self.skipped.append(procedure)
        self._replaced.add(procedure.name)

    @cached_property
    def code(self) -> list[Procedure]:
        known = commands.Commands([each.definition.name for each in self.bytecode], self._replaced)
        resolved = [effects.resolve_calls(each, known) for each in self._translated]
        return effects.promote_variables(resolved, self._script)

    @cached_property
    def copies(self) -> list[Procedure]:
        return optimise.propagate_copies(self.code)

    @cached_property
    def reverse(self) -> list[Procedure]:
        return optimise.reverse_copies(self.copies)

    @cached_property
    def dead(self) -> list[Procedure]:
        return optimise.remove_dead_code(self.reverse, keep_variables=False)

    @cached_property
    def ssa(self) -> list[values.Ssa]:
        return values.to_ssa(self.dead)

    @cached_property
    def types(self) -> list[values.Ssa]:
        """Dead assignments stay here, so that a variable's type covers all that it is given."""
        return values.infer_types(optimise.remove_dead_code(self.reverse, keep_variables=True))
