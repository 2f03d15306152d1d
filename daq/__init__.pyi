from .errors import DaqError as DaqError
