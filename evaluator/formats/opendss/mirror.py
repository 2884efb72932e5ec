"""A copy of the user's circuit in the OpenDSS engine, which judges what each command does.

The engine never sees the user's lines. It gets commands that are built here from `FOR_ENGINE`,
under names of our own. Nothing is solved, so no device trips.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from evaluator.electrical.engine import library, new_engine
from evaluator.errors import Code, Place
from evaluator.formats.opendss.elements import CONTROLS, FOR_ENGINE, PROTECTION, SHAPES, Element
from evaluator.formats.opendss.shapes import Shapes
from evaluator.formats.opendss.syntax import Parameter, is_yes

_TARGETS = ("monitoredobj", "switchedobj")
_STATES = {"action", "state", "normal"}
_ELSEWHERE = "line.elsewhere"  # stands for a control's element that is not read
_MAX_PHASES, _MAX_SHOTS = 3, 4  # the engine's controls have room for no more
_TERM = re.compile(
    r"[-+]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})(e[-+]?\d{1,3})?|[-+*/^]"
    r"|sqrt?|a?(sin|cos|tan)|atan2|swap|rollup|rolldn|ln|log10|exp|inv|pi",
    re.I | re.A,
)


class Mirror:
    """The engine, and the elements that it holds.

    Attributes:
        place: Where the script stands, for errors.
        elements: By class and name, in lower case.
        switched: The element that each control opens, where that is one that we read.
        shapes: The load shapes.
        sized_by_shape: Loads that took their size from a shape.
    """

    def __init__(self) -> None:
        self.engine_error = library().DSSException
        self.engine = new_engine()
        self.place: Place | str = ""
        self.clear()

    def clear(self) -> None:
        self.engine.ClearAll()
        self.send("new circuit.imported")
        self.send(f"new {_ELSEWHERE}")
        self.elements: dict[str, Element] = {}
        self.switched: dict[Element, Element | None] = {}
        self.shapes = Shapes(self.send)
        self.sized_by_shape: set[Element] = set()
        self._by_handle: dict[str, Element] = {}
        self._made: set[Element] = set()
        self._waiting: dict[Element, list[Parameter]] = {}  # controls, until their element is there
        self._protection_on: dict[Element | None, set[Element]] = defaultdict(set)
        self._operated: set[Element | None] = set()  # since the last `settle`
        self._lacks_normal: set[Element] = set()  # only `_notice_state` has given them a state
        self._has_orders = False  # a SwtControl was edited since the last `settle`

    def send(self, command: str, element: Element | None = None) -> None:
        try:
            self.engine.Text.Command = command
        except self.engine_error as error:
            reason = " ".join(str(error.args[-1]).split())
            if element:
                internal = rf"\b(?:{element.kind}\.)?{element.handle}\b"
                reason = re.sub(internal, lambda _: element.name, reason, flags=re.I)
            problem = "OpenDSS refuses this line:"
            raise Code.BAD_VALUE.error(problem, reason, at=self.place) from None

    def number(self, owner: Place | str, name: str, value: str) -> float:
        """`value` as OpenDSS reads it: it may be a sum in reverse Polish notation."""
        # The engine's parser ends the whole process at a word that it does not know.
        if all(map(_TERM.fullmatch, value.replace(",", " ").split())):
            with suppress(self.engine_error):
                self.engine.Parser.CmdString = f"value=({value})"
                _ = self.engine.Parser.NextParam
                return float(self.engine.Parser.DblValue)
        raise Code.BAD_VALUE.error(f"{name}={value} is not a number.", "Correct it.", at=owner)

    def add(self, key: str, element: Element) -> None:
        self.elements[key] = self._by_handle[element.in_engine] = element
        if element.kind in CONTROLS:
            self._waiting[element] = []
        elif element.kind in FOR_ENGINE and element.kind != "loadshape":
            self._write(element, [])

    def edit(self, element: Element, given: Sequence[Parameter], folder: Path) -> None:
        """Pass on what the allow-list has of `given`. File names start from `folder`."""
        allowed = [each for each in given if each.name in FOR_ENGINE.get(element.kind, ())]
        if element.kind == "loadshape":
            self.shapes.edit(element, allowed, folder, self.elements)
        elif element.kind in CONTROLS:
            self._waiting.setdefault(element, []).extend(allowed)
            if self._is_ready(element):
                self._write_control(element)
        elif settings := list(filter(None, (self._setting(element, each) for each in allowed))):
            self._write(element, settings)

    def enable(self, element: Element, command: str) -> None:
        """`Enable` or `Disable`. Unlike an edit, they leave a control's element as it is."""
        if element in self._made:
            self.send(f"{command} {element.in_engine}", element)
        elif element in self._waiting:
            state = element.stated["enabled"]
            self._waiting[element].append(Parameter("enabled", state, state))

    def operate(self, element: Element, command: str, numbers: Sequence[int]) -> None:
        """`Open` or `Close`, with a terminal and a conductor if the script gives them."""
        if element in self._made and "enabled" in FOR_ENGINE[element.kind]:
            self.send(f"{command} {element.in_engine} {' '.join(map(str, numbers))}", element)
            self._operated.add(element)

    def reset_controls(self) -> None:
        self.send("reset controls")
        self._operated.update(self.switched.values())

    def settle(self) -> None:
        """What `Solve` does to states: each SwtControl carries out its `Action`."""
        if self._has_orders:
            # The other controls would measure currents, and there are none.
            watching = [c for c in self.switched if c.kind in PROTECTION and self.is_enabled(c)]
            for control in watching:
                self.active(control).Enabled = False
            self.send("_samplecontrols")
            self.send("_docontrolactions")
            for control in watching:
                self.active(control).Enabled = True
        for target in self._operated - {None}:
            for control in sorted(self._protection_on[target], key=lambda each: each.name):
                if self.is_enabled(control):
                    self._notice_state(control)
        self._operated.clear()
        self._has_orders = False

    def finish(self) -> None:
        """Write the controls that came before their elements."""
        for control in list(self._waiting):
            self._write_control(control)

    def active(self, element: Element) -> Any:
        """The engine's interface to `element`, good until the next call."""
        circuit = self.engine.ActiveCircuit
        circuit.SetActiveElement(element.in_engine)
        return circuit.ActiveCktElement

    def value(self, element: Element, name: str) -> str:
        return str(self.active(element).Properties(name).Val).lower()

    def is_enabled(self, element: Element) -> bool:
        if element in self._made:
            return bool(self.active(element).Enabled)
        return is_yes(element.stated.get("enabled", "yes"))

    def open_phases(self, element: Element, terminal: int) -> list[bool]:
        """Whether each phase is open at a terminal, counted from 1."""
        active = self.active(element)
        phases = range(1, active.NumPhases + 1)
        return [bool(active.IsOpen(terminal, phase)) for phase in phases]

    def _write(self, element: Element, settings: Sequence[str]) -> None:
        verb = "edit" if element in self._made else "new"
        self._made.add(element)
        self.send(f"{verb} {element.in_engine} {' '.join(settings)}", element)

    def _setting(self, element: Element, given: Parameter) -> str:
        """`name=value` with the engine's name for what it refers to, or "" to leave it out."""
        name, value = given.name, given.value.lower()
        if name in ("like", "xfmrcode"):
            other = self.elements[f"{element.kind if name == 'like' else name}.{value}"]
            if name == "like" and other in self.sized_by_shape:
                self.sized_by_shape.add(element)
            return f"{name}={other.handle}"
        if name in _TARGETS:
            target = self.elements.get(value)
            is_read = target in self._made and target and "enabled" in FOR_ENGINE[target.kind]
            return f"{name}={target.in_engine if target and is_read else _ELSEWHERE}"
        if name in SHAPES:
            shape = self.elements.get(f"loadshape.{value}")
            if not (handle := shape and self.shapes.handle(shape)):
                return ""
            self.sized_by_shape.add(element)
            return f"{name}={handle}"
        if name == "type" and value.startswith("g"):  # a generic relay needs its generator
            return ""
        return self._within_bounds(element, given)

    def _within_bounds(self, element: Element, given: Parameter) -> str:
        """The setting, or one of the same effect where it would corrupt the engine's memory."""
        name, value = given.name, given.value
        if (element.kind, name) == ("fuse", "action"):  # it writes six states into room for three
            state = "open" if value[:1].lower() in ("o", "t") else "closed"
            return f"state=[{' '.join([state] * _MAX_PHASES)}]"
        if name == "recloseintervals":
            return "shots=1" if value.lower() == "none" else f"shots={_MAX_SHOTS}"
        if name in ("monitoredterm", "switchedterm") and self.number(self.place, name, value) < 1:
            problem = f"{element.name} has {name}={value}."
            raise Code.BAD_VALUE.error(problem, "Terminals count from 1.", at=self.place)
        if name in ("phases", "shots"):
            most = _MAX_PHASES if name == "phases" else _MAX_SHOTS
            return f"{name}={max(1, min(self.number(self.place, name, value), most)):.0f}"
        return f"{name}={given.quoted}"

    def _is_ready(self, control: Element) -> bool:
        targets = [control.stated[name].lower() for name in _TARGETS if name in control.stated]
        return bool(targets) and all(
            target in self.elements or target.partition(".")[0] not in FOR_ENGINE
            for target in targets
        )

    def _write_control(self, control: Element) -> None:
        given = self._waiting.pop(control, [])
        for name in (each.value.lower() for each in given if each.name == "like"):
            if (model := self.elements[f"{control.kind}.{name}"]) in self._waiting:
                self._write_control(model)
            if model in self._lacks_normal:
                self._lacks_normal.add(control)
        settings = [self._setting(control, each) for each in given]
        if not control.stated.keys() & _TARGETS:
            settings.insert(0, f"switchedobj={_ELSEWHERE}")
        self._write(control, settings)  # even with none: any edit imposes the control's state
        if control in self._lacks_normal and control.stated.keys() & _STATES:
            self._lacks_normal.remove(control)
            if "normal" not in control.stated:  # the first state that a script gives is the normal
                self._write(control, [f"normal={self.value(control, 'state')}"])
        if not self._is_ready(control):  # another is made like it, before its own element is there
            self._waiting[control] = given
        self._protection_on[self.switched.get(control)].discard(control)
        target = self.switched[control] = self._by_handle.get(self.value(control, "switchedobj"))
        terminal = int(self.value(control, "switchedterm"))
        if target and terminal > self.active(target).NumTerminals:
            problem = f"{control.name} is on terminal {terminal}, which {target.name} lacks."
            raise Code.BAD_VALUE.error(problem, "Correct it.", at=self.place)
        self._operated.add(target)
        if control.kind in PROTECTION:
            self._protection_on[target].add(control)
        else:
            self._has_orders = True

    def _notice_state(self, control: Element) -> None:
        """In a solution, a protective device takes on the state that its element is in."""
        target, terminal = self.switched[control], int(self.value(control, "switchedterm"))
        if target is None:
            return
        are_open = self.open_phases(target, terminal)
        states = are_open if control.kind == "fuse" else [any(are_open)]
        words = " ".join("open" if is_open else "closed" for is_open in states)
        if re.findall(r"\w+", self.value(control, "state")) == words.split():
            return
        if not control.stated.keys() & _STATES:
            self._lacks_normal.add(control)
        self._write(control, [f"state=[{words}]", f"normal={self.value(control, 'normal')}"])
        for phase, is_open in enumerate(are_open, start=1):  # noticing moves nothing
            if any(are_open) and not is_open:
                self.send(f"close {target.in_engine} {terminal} {phase}")
