"""A superheated liquid that flashes on leaving a tube, after Takimoto, Peter and Hayashi (1995)."""

SOURCE = "Takimoto, Peter and Hayashi (1995), Mechanism of spray flashing in decompression fields"
