"""Patients, their recordings and annotations; uploads; the signal endpoint."""
