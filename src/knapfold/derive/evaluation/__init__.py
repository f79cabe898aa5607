"""Running a syntax tree over abstract values, along every path that a marking can take."""
