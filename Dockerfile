FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    MSE_CACHE_DIR=/data/cache \
    MSE_DATA_DIR=/data/stocks

WORKDIR /src
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md app.py ./
COPY mse_core mse_core
COPY pages pages
COPY assets assets
RUN pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --create-home mse \
    && install -d -o mse -g mse -m 700 /data

USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8050/healthz', timeout=4)"]
# Inside a container the server must listen on every interface; `docker run -p` decides who can reach it.
CMD ["mse-dashboard", "--host", "0.0.0.0", "--port", "8050"]
