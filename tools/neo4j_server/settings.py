"""The server's neo4j.conf. Neo4j's own defaults report usage and announce the server."""

from tools.neo4j_server.release import Release

HOST = "127.0.0.1"

NO_CALLS_HOME = {
    "dbms.usage_report.enabled": "false",
    "client.allow_telemetry": "false",
    "server.bolt.telemetry.enabled": "false",
}
# Neo4j 5.26 has no fleet manager, and refuses to start with a setting that it does not know.
NO_FLEET = {
    "dbms.fleet_manager.enabled": "false",
    "server.fleet_discovery.enabled": "false",
}


def configuration(release: Release, bolt_port: int, memory_mb: int) -> str:
    """The file's text. Bolt, on the loopback address, is all that listens."""
    settings = NO_CALLS_HOME | {
        "server.default_listen_address": HOST,
        "server.default_advertised_address": HOST,
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": f"{HOST}:{bolt_port}",
        "server.bolt.advertised_address": f"{HOST}:{bolt_port}",
        "server.http.enabled": "false",
        "server.https.enabled": "false",
        "server.memory.pagecache.size": f"{memory_mb // 2}m",
        "dbms.security.auth_enabled": "true",
        # A load would otherwise leave gigabytes of transaction logs behind.
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "keep_none",
    }
    if not release.is_lts:
        settings |= NO_FLEET
        # Earlier versions may lack a switch. Later ones stay strict, in case one is renamed.
        if release.version < "2026.08":
            settings["server.config.strict_validation.enabled"] = "false"
    if release.gds:
        settings["dbms.security.procedures.unrestricted"] = "gds.*"
    return "".join(f"{name}={value}\n" for name, value in settings.items())
