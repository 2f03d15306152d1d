from .errors import ImagingError as ImagingError
