#!/bin/sh
# A kind cluster with Turnout and the demo example in it. Remove it with: kind delete cluster --name turnout
set -eu
image=$1
context=kind-turnout

kind get clusters | grep -qx turnout || kind create cluster --name turnout
docker build --tag "$image" .
kind load docker-image "$image" --name turnout
helm upgrade --install turnout charts/turnout --kube-context $context -n turnout --create-namespace --wait \
  --set "image.repository=${image%:*},image.tag=${image##*:}"

k() { kubectl --context $context -n turnout "$@"; }
# The tag is the same each time, so pods that are running already do not know that the image is new.
k rollout restart deployment
k get deployment demo >/dev/null 2>&1 || k create deployment demo --image="$image" -- turnout demo-backend --host 0.0.0.0
k get service demo >/dev/null 2>&1 || k expose deployment demo --port 8081
k rollout status deployment
k apply -f examples/cluster
k wait --for=condition=Ready -f examples/cluster/demo.yaml
echo "The example is applied. Go on from \"Then call it\", above."
