# Replicas that share PostgreSQL, behind a Gateway. It also needs the Secret `triloop-database`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
  - postgres.yaml
  - scaling.yaml
  - route.yaml
patches:
  - path: deployment.yaml
images:
  - name: triloop
    newName: registry.example.com/triloop
    newTag: 0.2.0
