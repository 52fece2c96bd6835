"""Cleaning of time series: filters, selection and diagnosis."""
