# Temporal's dynamic config for docker-compose.yml. The server needs the file, and Braise needs no setting in it.
{}
