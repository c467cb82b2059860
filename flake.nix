{
  description = "Serve a Nushell closure over HTTP";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-unstable";

  outputs =
    { nixpkgs, ... }:
    let
      forEachSystem =
        define:
        nixpkgs.lib.genAttrs [ "x86_64-linux" "aarch64-linux" "aarch64-darwin" ] (
          system: define nixpkgs.legacyPackages.${system}
        );
    in
    {
      devShells = forEachSystem (pkgs: {
        default = pkgs.mkShell {
          packages = [
            pkgs.nodejs
            pkgs.curl
            pkgs.nghttp2
            pkgs.openssl
            pkgs.php
            pkgs.postgresql
            pkgs.wrk
          ];
        };
      });

      # Runs the clone that it is called in. npm checks the dependencies against package-lock.json.
      apps = forEachSystem (pkgs: {
        default = {
          type = "app";
          program = toString (
            pkgs.writeShellScript "http-nu" ''
              set -eu
              export PATH=${pkgs.nodejs}/bin:$PATH
              root=$(npm prefix)
              [ -f "$root/dist/cli.js" ] || (cd "$root" && npm ci >&2)
              exec node "$root/dist/cli.js" "$@"
            ''
          );
        };
      });
    };
}
