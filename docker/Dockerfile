# rnggraph with the airports. By default it loads them into the server at NEO4J_URI.
FROM python:3.12-slim AS wheel
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY rnggraph rnggraph
COPY loaders loaders
COPY queries queries
RUN pip wheel --no-deps --wheel-dir /wheel .

FROM python:3.12-slim
COPY --from=wheel /wheel /wheel
RUN pip install --no-cache-dir /wheel/*.whl && useradd --create-home analyst
# The kernels are cached beside the package, where every user can read them. They suit the processor
# that builds the image; docs/command-line.md says how to build for others.
RUN rnggraph compile
USER analyst
WORKDIR /home/analyst
COPY examples/airports.csv docker/demo.sh ./
CMD ["sh", "demo.sh"]
