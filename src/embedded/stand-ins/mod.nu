# Commands that take the place of built-ins where the user calls them, each with the built-in's
# signature. What Nushell looks up as it runs, and what `help` shows, is still the built-in.
# docs/architecture.md gives each one's reason, and src/runtime/engine/boot.ts lists their names.

export use large-bodies.nu *
export use lists.nu *
export use parsers.nu *
export use process.nu *
export use stor.nu *
