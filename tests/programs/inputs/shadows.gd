# SPDX-License-Identifier: MIT
# Solids under a sky and a light that casts shadows, for Godot 3.
extends SceneTree

func add(node: Spatial, place: Vector3) -> void:
	node.translation = place
	root.add_child(node)

func add_solid(mesh: PrimitiveMesh, color: Color, place: Vector3) -> void:
	var solid := MeshInstance.new()
	solid.mesh = mesh
	solid.material_override = SpatialMaterial.new()
	solid.material_override.albedo_color = color
	solid.material_override.roughness = 0.4
	add(solid, place)

func _initialize() -> void:
	var ground := PlaneMesh.new()
	ground.size = Vector2(12, 12)
	add_solid(ground, Color.gray, Vector3(0, -1, 0))
	add_solid(SphereMesh.new(), Color.orange, Vector3(-2.5, 0, 0))
	add_solid(CubeMesh.new(), Color.seagreen, Vector3.ZERO)
	add_solid(CylinderMesh.new(), Color.royalblue, Vector3(2.5, 0, 0))

	var light := DirectionalLight.new()
	light.shadow_enabled = true
	light.rotation_degrees = Vector3(-50, 40, 0)
	add(light, Vector3.ZERO)

	var camera := Camera.new()
	camera.environment = Environment.new()
	camera.environment.background_mode = Environment.BG_SKY
	camera.environment.background_sky = ProceduralSky.new()
	camera.rotation_degrees = Vector3(-20, 0, 0)
	add(camera, Vector3(0, 2, 5))
