"""The building blocks of protocols, and the referee that runs a protocol.

- The cake and its numbers: `numbers`, `number_type`, `pieces`, `precision` and `bifurcating`.
- What a protocol is, and what it may yield: `protocol`, `protocol_checks` and `queries`.
- Running a protocol: `referee`, which checks the protocol with `checker` and `explanation`;
  `epochs`, for agents who come and go; and `without_network`.
- One protocol inside another: `composition` and `zoom`.
- Plug-ins (classes picked by name) and their parameters: `registry`, `settings` and `declarations`.
- Speaking to the user: `errors`, `faults`, `remarks`, `gauge` and `words`.
- Random numbers: `streams`.
"""
