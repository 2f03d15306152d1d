from .errors import RigError as RigError
