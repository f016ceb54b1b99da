"""Problem families, and the interfaces between a formulation and the rest of branchlab."""
