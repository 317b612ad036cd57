# Two replicas behind a proxy, with PostgreSQL and Mosquitto. docs/operations.md gives the first steps.
# There is no default secret: each comes from the environment or from a .env file beside this one.
name: striation

services:
  striation:
    build: .
    deploy:
      replicas: 2
    environment:
      STRIATION_DATABASE: postgresql://striation@postgres/striation
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      STRIATION_MQTT_URL: mqtt://striation:${MQTT_SERVICE_PASSWORD:?set MQTT_SERVICE_PASSWORD}@mosquitto
    depends_on:
      postgres:
        condition: service_healthy
      mosquitto:
        condition: service_started
    read_only: true
    restart: unless-stopped
    stop_grace_period: 35s

  proxy:
    image: nginx:1.28-alpine
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/nginx.conf:ro
    depends_on:
      - striation
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: striation
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, striation]
      interval: 5s
      retries: 20
    restart: unless-stopped

  mosquitto:
    image: eclipse-mosquitto:2
    command: [sh, /mosquitto/deploy/start.sh]
    environment:
      MQTT_SERVICE_PASSWORD: ${MQTT_SERVICE_PASSWORD:?set MQTT_SERVICE_PASSWORD}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?set MQTT_GATEWAY_PASSWORD}
    ports:
      - 127.0.0.1:1883:1883
    volumes:
      - ./deploy/mosquitto:/mosquitto/deploy:ro
      - mosquitto:/mosquitto/data
    restart: unless-stopped

volumes:
  postgres:
  mosquitto:
