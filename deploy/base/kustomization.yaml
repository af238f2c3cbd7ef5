# What both overlays share. It needs the Secret `triloop-tokens`, which is made by hand so that no token is ever
# committed: see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
