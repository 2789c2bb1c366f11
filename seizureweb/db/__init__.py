"""The database below the ORM: the PostgreSQL backend, watching writes, and outages."""
