<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="10" y="0" z="0"/>
		<B x="0" y="10" z="0"/>
		<C x="0" y="0" z="10"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="40"/>
		<Particle mass="40"/>
		<Particle mass="15.9994"/>
		<Particle mass="1.008"/>
		<Particle mass="1.008"/>
		<Particle mass="40"/>
	</Particles>
	<Constraints>
		<Constraint d=".09573113391159599" p1="2" p2="3"/>
		<Constraint d=".09573113391159588" p1="2" p2="4"/>
		<Constraint d=".15139999999999978" p1="3" p2="4"/>
	</Constraints>
	<Forces>
		<Force cutoff=".5" energy="hard1*hard2*exp((0.3125 - r)*200)" forceGroup="0" method="2" name="CustomNonbondedForce" switchingDistance="-1" type="CustomNonbondedForce" useLongRangeCorrection="0" useSwitchingFunction="0" version="3">
			<PerParticleParameters>
				<Parameter name="hard"/>
			</PerParticleParameters>
			<GlobalParameters/>
			<ComputedValues/>
			<EnergyParameterDerivatives/>
			<Particles>
				<Particle param1="1"/>
				<Particle param1="1"/>
				<Particle param1="0"/>
				<Particle param1="0"/>
				<Particle param1="0"/>
				<Particle param1="0"/>
			</Particles>
			<Exclusions/>
			<Functions/>
			<InteractionGroups/>
		</Force>
	</Forces>
</System>
