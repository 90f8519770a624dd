# docs/compose.md says how to start this. The passwords come from .env, of which deploy/env.example is the form.

x-common: &common
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-presstwin: &presstwin
  <<: *common
  build: .
  init: true
  cap_drop: [ALL]
  volumes:
    - ./config:/config:ro
    - store:/data
    - cache:/cache

services:
  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    working_dir: /mosquitto/data
    entrypoint: [sh, /mosquitto/config/start.sh]
    environment:
      MQTT_SERVICE_PASSWORD: ${MQTT_SERVICE_PASSWORD:?set it in .env}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?set it in .env}
      MQTT_READER_PASSWORD: ${MQTT_READER_PASSWORD:-}
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      test: [CMD-SHELL, 'mosquitto_sub -h 127.0.0.1 -u presstwin -P "$$MQTT_SERVICE_PASSWORD" -t presstwin/check -E']
      interval: 15s
      timeout: 5s

  influxdb:
    <<: *common
    image: influxdb:2.7.12
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: presstwin
      DOCKER_INFLUXDB_INIT_BUCKET: presstwin
      DOCKER_INFLUXDB_INIT_RETENTION: ${INFLUXDB_RETENTION:-400d}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      test: [CMD, influx, ping]
      interval: 15s
      timeout: 5s
      start_period: 60s

  grafana:
    <<: *common
    image: grafana/grafana:11.6.5
    depends_on:
      influxdb: {condition: service_healthy}
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      PRESSTWIN_INFLUXDB_URL: http://influxdb:8086
      PRESSTWIN_INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      timeout: 5s
      start_period: 60s

  # It does not wait for InfluxDB: alerts must work without it, and the outbox catches up.
  service:
    <<: *presstwin
    command: [run, --config, "${PLANT:-/config/plant.toml}", --data, /data, --broker, "mqtt://mosquitto:1883"]
    depends_on:
      mosquitto: {condition: service_healthy}
    environment:
      PRESSTWIN_MQTT_USERNAME: presstwin
      PRESSTWIN_MQTT_PASSWORD: ${MQTT_SERVICE_PASSWORD:?set it in .env}
      PRESSTWIN_INFLUXDB_URL: http://influxdb:8086
      PRESSTWIN_INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
      PRESSTWIN_NOTIFY_URLS: ${NOTIFY_URLS:-}
      PRESSTWIN_HEARTBEAT_URL: ${HEARTBEAT_URL:-}
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, presstwin, healthcheck, --data, /data]
      interval: 15s
      timeout: 10s
      start_period: 180s

  dashboard:
    <<: *presstwin
    command: [dashboard, --config, "${PLANT:-/config/plant.toml}", --data, /data, --port, "8501", --host, 0.0.0.0]
    depends_on:
      service: {condition: service_started}  # It is needed most when the service is not healthy.
    environment:
      PRESSTWIN_DASHBOARD_USERS: ${DASHBOARD_USERS:?set it in .env}
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:8501:8501"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8501/_stcore/health')"]
      interval: 15s
      timeout: 10s
      start_period: 60s

  simulator:
    <<: *presstwin
    profiles: [demo]
    restart: "no"
    # Simulated stops must never get into the record of a real press that happens to have the same id.
    entrypoint:
      - sh
      - -c
      - >-
        [ "$$PLANT" = /opt/presstwin/demo.toml ] || { echo "The demo needs PLANT=/opt/presstwin/demo.toml" >&2; exit 2; };
        exec presstwin "$$@"
      - simulator
    command: [simulate, --broker, "mqtt://mosquitto:1883"]
    depends_on:
      service: {condition: service_healthy}
    environment:
      PLANT: ${PLANT:-}
      PRESSTWIN_MQTT_USERNAME: gateway
      PRESSTWIN_MQTT_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?set it in .env}
    volumes: ["cache:/cache"]

volumes:
  cache:
  grafana:
  influxdb:
  influxdb-config:
  mosquitto:
  store:
