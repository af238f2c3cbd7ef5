apiVersion: apps/v1
kind: Deployment
metadata:
  name: triloop
  labels:
    app.kubernetes.io/name: triloop
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: triloop
  template:
    metadata:
      labels:
        app.kubernetes.io/name: triloop
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Service links would add TRILOOP_* variables of their own.
      enableServiceLinks: false
      # 5 s unready, 20 s for open calls, 5 s to hand jobs back, and some to spare.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: triloop
          image: triloop
          env:
            - name: TRILOOP_TOKEN_FILE
              value: /etc/triloop/tokens
            - name: TRILOOP_DRAIN_DELAY
              value: "5"
            # With no CPU limit, the default would be every core of the node.
            - name: TRILOOP_EMBED_THREADS
              valueFrom:
                resourceFieldRef:
                  resource: requests.cpu
          ports:
            - name: grpc
              containerPort: 50051
            - name: metrics
              containerPort: 9090
          # Plain HTTP, so the probes still work once gRPC is under TLS.
          startupProbe:
            httpGet:
              path: /livez
              port: metrics
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet:
              path: /readyz
              port: metrics
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet:
              path: /livez
              port: metrics
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests:
              cpu: "2"
              memory: 2Gi
            limits:
              memory: 4Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
            - name: tokens
              mountPath: /etc/triloop
              readOnly: true
      volumes:
        - name: data
          emptyDir:
            sizeLimit: 8Gi
        - name: tokens
          secret:
            secretName: triloop-tokens
            defaultMode: 0440
