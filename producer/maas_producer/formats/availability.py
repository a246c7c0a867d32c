from maas_schemas.request import Request


def with_plain_windows(request: Request) -> Request:
    return request
