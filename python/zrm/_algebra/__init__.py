"""The paper's algebra, on numpy."""
