"""A simulation study of the estimates' bias and the bands' coverage."""
