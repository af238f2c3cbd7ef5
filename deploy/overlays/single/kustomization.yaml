# One pod, whose volume holds the only copy of its graphs and jobs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
  - volume.yaml
patches:
  - path: deployment.yaml
images:
  - name: triloop
    newName: registry.example.com/triloop
    newTag: 0.2.0
