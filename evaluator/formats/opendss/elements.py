"""The OpenDSS classes and properties that are read. The account names any other that is stated."""

from dataclasses import dataclass, field

RATES = ("faultrate", "pctperm", "repair")
IMPEDANCES = ("r1", "x1", "rmatrix", "xmatrix")
SHAPES = ("yearly", "daily", "duty")
SHAPE_FILES = ("csvfile", "sngfile", "dblfile", "pqcsvfile")
CABLES = ("cncable", "tscable", "cncables", "tscables")
PROTECTION = ("fuse", "recloser", "relay")
CONTROLS = (*PROTECTION, "swtcontrol")

_DEMAND = "kw pf kvar kva xfkva allocationfactor kwh kwhdays cfactor"
_WINDINGS = "phases windings wdg conn kv kva conns kvs kvas"
_SWITCHING = "switchedobj switchedterm action normal state enabled"
_PROTECTING = f"monitoredobj monitoredterm {_SWITCHING}"
_POINTS = "npts interval sinterval minterval mult pmult qmult pmax qmax pbase qbase"

# The allow-list: all that reaches the engine. None of it writes a file or loads a library.
FOR_ENGINE = {
    kind: {*names.split(), "like"}
    for kind, names in {
        "line": "bus1 bus2 length phases switch enabled",
        "load": f"bus1 phases kv numcust enabled {_DEMAND} {' '.join(SHAPES)}",
        "loadshape": f"useactual action {_POINTS} {' '.join(SHAPE_FILES)}",
        "transformer": f"{_WINDINGS} bus buses xfmrcode enabled",
        "autotrans": f"{_WINDINGS} bus buses enabled",
        "xfmrcode": _WINDINGS,
        "vsource": "enabled",
        "reactor": "bus1 bus2 phases conn enabled",
        "capacitor": "bus1 bus2 phases conn enabled",
        "fuse": _PROTECTING,
        "recloser": f"{_PROTECTING} numfast shots recloseintervals",
        "relay": f"{_PROTECTING} type shots recloseintervals",
        "swtcontrol": f"{_SWITCHING} lock reset",
    }.items()
}
# Taken as last stated, since the engine forgets a unit and cannot tell a default from a choice.
_AS_STATED = {
    "line": ("units", "linecode", "geometry", "linetype", *CABLES[2:], *RATES),
    "linecode": ("nphases", "units", "linetype", "like", *RATES),
    "linegeometry": ("nphases", "linetype", "like", *CABLES),
    "load": ("model",),
    "transformer": ("sub", *RATES),
    "autotrans": ("sub", *RATES),
    "reactor": RATES,
    "capacitor": RATES,
    "vsource": ("bus1", "basekv"),
    "energymeter": ("element", "enabled", "like"),
}
PROPERTIES = {
    kind: {*FOR_ENGINE.get(kind, ()), *_AS_STATED.get(kind, ())} for kind in FOR_ENGINE | _AS_STATED
}

_OHMS = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units normamps basefreq"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius normamps"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_COILS = f"{_WINDINGS} tap taps %r %rs %loadloss %noloadloss %imag maxtap mintap"
_TRANSFORMER = f"{_COILS} rneut xneut xhl xht xlt x12 x13 x23 xscarray"
# The bench's allow-list, for the power flow.
FOR_BENCH = {
    kind: {*names.split(), "like"}
    for kind, names in {
        "line": f"{_OHMS} phases length switch linecode geometry spacing earthmodel wires "
        "cncables tscables",
        "linecode": f"{_OHMS} nphases kron neutral",
        "linegeometry": "nconds nphases cond wire wires x h units normamps reduce spacing "
        + " ".join(CABLES),
        "linespacing": "nconds nphases x h units",
        "wiredata": _WIRE,
        "cndata": f"{_CABLE} k diastrand gmrstrand rstrand",
        "tsdata": f"{_CABLE} diashield tapelayer tapelap",
        "transformer": f"{_TRANSFORMER} xfmrcode",
        "xfmrcode": _TRANSFORMER,
        "autotrans": f"{_COILS} xhx xht xxt",
        "reactor": "phases kvar kv rmatrix xmatrix parallel r x rp z z1 z0 lmh normamps basefreq",
        "vsource": "basekv pu phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 z1 z0 puz1 puz0 "
        "basemva",
    }.items()
}
# For the power flow too, but taken as last stated.
_ELECTRICAL_AS_STATED = {
    "load": "conn",
    "capacitor": "kvar kv",
    "fuse": "ratedcurrent fusecurve",
    "recloser": "phasetrip groundtrip phasedelayed grounddelayed tdphdelayed tdgrdelayed delay",
    "relay": "phasetrip groundtrip phasecurve groundcurve tdphase tdground delay breakertime",
    "tcc_curve": "npts c_array t_array like",
    "regcontrol": "transformer winding vreg ptratio ctprim r x bus enabled like",
}
WITH_POWER_FLOW = {
    kind: {
        *PROPERTIES.get(kind, ()),
        *FOR_BENCH.get(kind, ()),
        *_ELECTRICAL_AS_STATED.get(kind, "").split(),
    }
    for kind in (*PROPERTIES, *FOR_BENCH, *_ELECTRICAL_AS_STATED)
}


@dataclass(eq=False)
class Element:
    kind: str
    name: str  # with its class, as in Line.L1
    handle: str  # its name in the engine
    text: str = ""
    stated: dict[str, str] = field(default_factory=dict)  # every property, used or not

    @property
    def in_engine(self) -> str:
        return f"{self.kind}.{self.handle}"
