"""Devices as their protocols describe them. They share no parsing with the drivers."""
