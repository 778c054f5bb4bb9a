"""Throw-away TLS certificates for loopback."""

from tests.support.programs import require, run


def certify(folder, name):
    require("openssl")
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *("-nodes", "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-out", certificate, "-keyout", key),
    )
    return str(certificate), str(key)
