# Untested: this has not been run. Put lab.toml in ./etc, with http.host = "0.0.0.0".
services:
  timesteer:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    restart: unless-stopped
    stop_grace_period: 1m
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:9787:9787"]
    # A container does not see an adapter that is plugged in again. A terminal server avoids that.
    devices:
      - /dev/timesteer/counter
      - /dev/timesteer/microstepper
    volumes:
      - ./etc:/etc/timesteer:ro
      - state:/var/lib/timesteer
volumes:
  state:
