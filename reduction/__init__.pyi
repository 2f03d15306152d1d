from .errors import ReductionError as ReductionError
