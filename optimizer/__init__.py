"""Which layout of devices to build. The names in `__all__` are the public API."""

from evaluator.lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "evaluator.errors": ["InputError"],
        "optimizer.assessment": ["Assessment", "evaluate"],
        "optimizer.benefit": ["benefit_curve"],
        "optimizer.diagnosis.calibration": ["calibrate"],
        "optimizer.diagnosis.findings": ["diagnose"],
        "optimizer.diagnosis.rates": ["estimate_rates"],
        "optimizer.importing.exported": ["export_layout"],
        "optimizer.importing.imported": ["import_feeder"],
        "optimizer.report.adequacy": ["write_adequacy"],
        "optimizer.report.run_page": ["write_report"],
        "optimizer.result": ["Result"],
        "optimizer.runs.folder": ["load_run"],
        "optimizer.runs.run": ["optimize", "save_run"],
        "optimizer.runs.sweep_folder": ["load_sweep"],
        "optimizer.runs.sweeping": ["resume", "sweep"],
        "optimizer.study.study": ["Study", "load_study"],
        "optimizer.validation.layout": ["validate"],
    },
)
