"""The paper's formulation in Pyomo."""
