def audit_trail(get_response):
    return get_response
