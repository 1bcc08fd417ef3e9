"""This package is the kit in which protocols are written, with the referee that runs them.

- The cake and its numbers: `numbers`, `number_type`, `pieces`, `precision` and `bifurcating`.
- What a protocol is, and what it may yield: `protocol` and `queries`.
- Running a protocol: `referee`, which checks it with `checker` and `explanation`; `epochs`, for
  agents who come and go; and `without_network`.
- One protocol inside another: `composition` and `zoom`.
- Plug-ins and their parameters: `registry`, `settings` and `declarations`.
- Speaking to the user: `errors`, `faults`, `remarks`, `gauge` and `words`.
- Random numbers: `streams`.
"""
