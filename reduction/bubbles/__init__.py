"""Air bubbles rising through a viscous liquid. Equation numbers are those of Okagaki and Tsuda (1970)."""

SOURCE = "Okagaki and Tsuda (1970)"
