# The paper's Example 1, one container per party: `docker compose up --build`.
# `boolmesh deploy` writes such a project for any input; see docs/containers.md.
services:
  keys:
    build: .
    image: localhost/boolmesh:example1
    command:
    - provision
    - /run/secrets/network
    - /run/volumes
    environment:
      BOOLMESH_OWNER: 10001:10001
    user: 0:0
    read_only: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    cap_add:
    - CHOWN
    - DAC_OVERRIDE
    network_mode: none
    secrets:
    - network
    volumes:
    - network:/run/volumes/network
    - alice-key:/run/volumes/alice
    - bob-key:/run/volumes/bob
    - carol-key:/run/volumes/carol
    - coordinator-key:/run/volumes/coordinator
  alice:
    image: localhost/boolmesh:example1
    pull_policy: never
    command:
    - agent
    - /run/network/network.toml
    - --name=alice
    - --equation=/run/secrets/equation.eq
    - --key=/run/key/secret.key
    depends_on:
      keys:
        condition: service_completed_successfully
    user: 10001:10001
    read_only: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    sysctls:
    - net.ipv4.ip_forward=0
    tmpfs:
    - /tmp
    volumes:
    - network:/run/network:ro
    - alice-key:/run/key:ro
    secrets:
    - source: alice-equation.eq
      target: equation.eq
    networks:
    - alice--bob
    - alice--carol
    - alice--coordinator
  bob:
    image: localhost/boolmesh:example1
    pull_policy: never
    command:
    - agent
    - /run/network/network.toml
    - --name=bob
    - --equation=/run/secrets/equation.eq
    - --key=/run/key/secret.key
    depends_on:
      keys:
        condition: service_completed_successfully
    user: 10001:10001
    read_only: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    sysctls:
    - net.ipv4.ip_forward=0
    tmpfs:
    - /tmp
    volumes:
    - network:/run/network:ro
    - bob-key:/run/key:ro
    secrets:
    - source: bob-equation.eq
      target: equation.eq
    networks:
    - alice--bob
    - bob--carol
    - bob--coordinator
  carol:
    image: localhost/boolmesh:example1
    pull_policy: never
    command:
    - agent
    - /run/network/network.toml
    - --name=carol
    - --equation=/run/secrets/equation.eq
    - --key=/run/key/secret.key
    depends_on:
      keys:
        condition: service_completed_successfully
    user: 10001:10001
    read_only: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    sysctls:
    - net.ipv4.ip_forward=0
    tmpfs:
    - /tmp
    volumes:
    - network:/run/network:ro
    - carol-key:/run/key:ro
    secrets:
    - source: carol-equation.eq
      target: equation.eq
    networks:
    - alice--carol
    - bob--carol
    - carol--coordinator
  coordinator:
    image: localhost/boolmesh:example1
    pull_policy: never
    command:
    - collect
    - /run/network/network.toml
    - --key=/run/key/secret.key
    depends_on:
      keys:
        condition: service_completed_successfully
    user: 10001:10001
    read_only: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    sysctls:
    - net.ipv4.ip_forward=0
    tmpfs:
    - /tmp
    volumes:
    - network:/run/network:ro
    - coordinator-key:/run/key:ro
    environment:
      BOOLMESH_OUTPUT: ${BOOLMESH_OUTPUT:-text}
    networks:
    - alice--coordinator
    - bob--coordinator
    - carol--coordinator
networks:
  alice--bob:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.0/29
  alice--carol:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.8/29
  bob--carol:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.16/29
  alice--coordinator:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.24/29
  bob--coordinator:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.32/29
  carol--coordinator:
    internal: true
    ipam:
      config:
      - subnet: 10.213.0.40/29
volumes:
  network: {}
  alice-key: {}
  bob-key: {}
  carol-key: {}
  coordinator-key: {}
secrets:
  network:
    file: ./configs/compose/network.toml
  alice-equation.eq:
    file: ./configs/compose/alice.eq
  bob-equation.eq:
    file: ./configs/compose/bob.eq
  carol-equation.eq:
    file: ./configs/compose/carol.eq
