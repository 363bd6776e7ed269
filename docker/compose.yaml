# Neo4j with Graph Data Science, and a job that loads the demo. See docs/neo4j-server.md.
#
#   export NEO4J_PASSWORD=...    # 8 characters or more, and no "/"
#   docker compose --file docker/compose.yaml up --build

# Or the project would be named after this folder, and share containers with any other "docker".
name: rnggraph

services:
  neo4j:
    image: neo4j:5.26-community
    # The image takes every other NEO4J_ variable for a setting: "_" is ".", and "__" is "_".
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 characters or more}
      NEO4J_PLUGINS: '["graph-data-science"]'
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_server_memory_pagecache_size: 1g
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - data:/data
    healthcheck:
      # Through the environment, so that the password is on no command line.
      test:
        - CMD-SHELL
        - NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#*/}" cypher-shell "RETURN 1"
      interval: 10s
      timeout: 20s
      retries: 6
      start_period: 2m

  demo:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 characters or more}
    depends_on:
      neo4j:
        condition: service_healthy

volumes:
  data:
