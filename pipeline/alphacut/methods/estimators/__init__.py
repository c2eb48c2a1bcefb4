"""Crisp reliability: the estimators of β at one combination."""
