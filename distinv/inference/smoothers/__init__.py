"""The ensemble smoothers, ESMDA and FlexIES, and the analysis step that they share."""
