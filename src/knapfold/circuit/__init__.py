"""The circuit, on which every question is asked, and the lowering that builds it."""
