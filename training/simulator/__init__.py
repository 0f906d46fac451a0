"""Invented business series. No real series is read here."""
