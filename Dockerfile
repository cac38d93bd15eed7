# A worker. Mount or copy your recipes into /recipes, and name them in the command.
FROM node:24-bookworm-slim AS build
WORKDIR /opt/braise
COPY . .
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
# Temporal's client takes its certificate authorities from the system.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/braise/package.json /opt/braise/
COPY --from=build /opt/braise/bin /opt/braise/bin
COPY --from=build /opt/braise/dist /opt/braise/dist
COPY --from=build /opt/braise/node_modules /opt/braise/node_modules
ENV BRAISE_HOME=/home/node/braise
USER node
WORKDIR /recipes
ENTRYPOINT ["node", "/opt/braise/bin/braise.js"]
CMD ["--help"]
