from .report.rig import write_report as write_report
